"""Runnable plants. Each has `build()`, which returns it unsolved, and `main()`, which solves and prints it."""
