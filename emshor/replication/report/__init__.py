"""What people read: the verdict, the tables, the figures and the page."""
