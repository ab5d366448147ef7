"""Delivers notifications to a webhook: at least once, and in order within an account.

The committed offset never passes a notification that is neither delivered nor dead-lettered.

    service       reads the topic and commits offsets
    backlog       one partition's unsettled notifications, in a lane for each account
    webhook       signs, posts and retries
    dead_letters  keeps what the webhook refused, and offers it again
    bookmarks     how far that has got
    proxy         which proxy the environment names
    receiver      a link to examples/receiver.py, so that the demo has it in an installed package
"""
