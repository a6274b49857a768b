#!/bin/sh -e
# Run these in a folder that holds photos/.

# Half-size copies for a data loader, without GPS and camera data.
idid downsample -r photos -o small --for torch-bilinear --strip

# Tiling textures for a game.
idid mips "photos/*.png" -o textures --edge wrap --cover 128

# Fail a build if any image loses too much.
idid upsample -r small -o restored --format png && idid compare photos restored --min-psnr 25

# Which enlarger suits these images best?
idid roundtrip photos --down idid --up bilinear,bicubic,lanczos3,edi --csv | sort -t, -k4 -nr | head -3

# Which images are enlargements of smaller ones?
idid detect -r restored --csv | grep ,True,

# Each file in at most 8 kB.
idid compress -r photos -o packed --max-bytes 8k
