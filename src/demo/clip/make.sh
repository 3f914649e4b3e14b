#!/bin/sh
# Draws the demo's clip with ffmpeg. VP9, because every Chromium and Firefox build plays it without system codecs.
set -eu
cd "$(dirname "$0")"
font='fontcolor=white:font=sans'
ffmpeg -v error -y \
  -f lavfi -i 'gradients=s=640x360:r=24:d=12:n=3:c0=0x16307c:c1=0x2450c8:c2=0x0f8a6a:speed=0.012:seed=7' \
  -vf "drawtext=$font:fontsize=40:x=(w-tw)/2:y=120:text='This stream is yours',
    drawtext=$font:fontsize=19:x=(w-tw)/2:y=182:text='The server checks every request',
    drawtext=$font:fontsize=19:x=(w-tw)/2:y=232:text='%{pts\:hms}'" \
  -c:v libvpx-vp9 -pix_fmt yuv420p -b:v 70k -g 48 -keyint_min 48 -movflags +faststart -map_metadata -1 clip.mp4
ffmpeg -v error -y -i clip.mp4 -c copy -f hls -hls_time 2 -hls_playlist_type vod -hls_segment_type fmp4 \
  -hls_fmp4_init_filename init.mp4 -hls_segment_filename 'segment-%d.m4s' clip.m3u8
