"""Who may do what. docs/deploy.md has the rules as users see them."""
