"""How objects show in a notebook."""

from html import escape


class ShownAsText:
    """Shows in Jupyter as it prints in a terminal."""

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"
