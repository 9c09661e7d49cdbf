"""Who may do what. docs/access.md has the rules as users see them."""
