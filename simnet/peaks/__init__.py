"""Each arc's highest load under each failure, with nothing refused: what a plan by load needs."""
