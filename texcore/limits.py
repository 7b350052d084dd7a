"""What is refused before anything is allocated. docs/manual/limits.md lists the same figures."""

MAX_INPUT_PIXELS = 300_000_000
MIN_EXAMPLE_SIDE = 16
MIN_SCAN_PHOTOS = 4
"""Three photos would fit any lamps at all, so nothing could be found from them."""
MAX_SCAN_PHOTOS = 16
MIN_SCAN_SIDE = 96
MIN_OUTPUT_SIDE = 16
MAX_OUTPUT_SIDE = 32_768
MAX_OUTPUT_PIXELS = 16_384 * 16_384
MAX_OPTIMIZED_PIXELS = 2048 * 2048
MAX_SEED = 2**31 - 1
MAX_SEEDS = 1024
MAX_NAME_LENGTH = 80
MAX_MODEL_HEADER_BYTES = 1 << 20
MAX_REQUEST_BYTES = 1 << 20
MAX_QUEUED_JOBS = 256
MAX_SOURCE_FILES = 100_000
MAX_FOLDER_DEPTH = 32
MAX_ZIP_FILES = 5_000
MAX_ZIP_BYTES = 16 << 30
MAX_ZIP_FILE_BYTES = 4 << 30
MAX_ZIP_RATIO = 200
"""Of a whole zip that unpacks to more than `ZIP_RATIO_FROM` bytes. One flat map may well be packed tighter."""
ZIP_RATIO_FROM = 256 << 20
MAX_ZIP_NESTING = 3
