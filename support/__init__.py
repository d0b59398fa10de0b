"""What the rest of armacheck stands on, and which knows nothing of ARMA models.

- `basics`: the two errors, array types, checks on arguments and progress bars.
- `dates`: reading dates, and finding their spacing.
- `files`: writing files safely, and the envelope of every saved result.
- `native`: compiling numerical loops to machine code, and calling them without Python in between.
- `jax_backend`: calling those loops from JAX.
"""

from .basics import choose_cache_folder

# PyTensor reads the folder when it is first imported, which every use of `native` does.
choose_cache_folder()
