"""The Celery app, its tasks and the scheduler that wakes them."""
