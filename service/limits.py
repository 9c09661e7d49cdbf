"""The limits on what Insula takes in, each well above real use. docs/limits.md lists them."""

MAX_FRAME_BYTES = 1 << 20
MAX_CHANNELS = 256
MAX_RATE_HZ = 20_000.0
# Rate times channels, for one stream: this is what sizes its buffers.
MAX_VALUES_PER_S = 1_000_000
MAX_STREAMS_PER_PARTICIPANT = 32
MAX_LSL_STREAMS = 256
# Each is a process.
MAX_LOCAL_DEVICES = 32
MAX_PARTICIPANTS = 2_000
# Each outlet takes one of the 256 ports that LSL searches, and devices need theirs.
MAX_PARTICIPANTS_OUT = 32
MAX_SUBSCRIBERS = 4_000
MAX_SOCKETS_PER_LIMITED_TOKEN = 64
MAX_MESSAGES_PER_S = 5_000
MAX_PLAYERS = 100
MAX_SCRIPT_STEPS = 1_000
MAX_RULES = 64
MAX_ID_CHARS = 64
MAX_TEXT_CHARS = 4_000
MAX_UNPACKED_BYTES = 2 << 30
# Events held for a subscriber that is not reading.
MAX_QUEUED_EVENTS = 4_096
MAX_LINE_CHARS = 1 << 20
MAX_COLUMNS = 2_048
# For labels, references and manifests, which are held whole.
MAX_TABLE_ROWS = 1_000_000
# Held for one recording while its disk is slow or full.
MAX_UNWRITTEN_BYTES = 16 << 20
MAX_PICTURE_BYTES = 16 << 20
MAX_PICTURE_LABELS = 32
MAX_PICTURES_PER_LABEL = 500
MAX_NAME_CHARS = 200
MAX_STUDY_GROUPS = 12
MAX_STUDY_SCORES = 32
