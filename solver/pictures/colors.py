"""The colours that plots and diagrams share."""

INK, PAPER, MUTED, GRID = "#26323f", "#ffffff", "#5b6875", "#e6eaee"
BLUE, ORANGE, GREEN, PURPLE = "#1769b5", "#d9600b", "#2e8b57", "#7a5bb0"
