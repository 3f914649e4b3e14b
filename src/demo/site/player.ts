import Hls from 'hls.js';

export interface Playback {
  video: HTMLVideoElement;
  media: string;
  token: string;
  signal: AbortSignal;
  onError(reason: string): void;
}

export const videoUrl = (media: string, token: string): string => `${media}/clip.mp4?authorization=${token}`;

export function playHls({ video, media, token, signal, onError }: Playback): void {
  const hls = new Hls({
    // A short buffer spreads the requests over the clip, where they can be watched.
    maxMaxBufferLength: 4,
    xhrSetup(xhr, url) {
      xhr.open('GET', url);
      xhr.setRequestHeader('Authorization', `Bearer ${token}`);
    },
  });
  hls.on(Hls.Events.ERROR, (_, { fatal, details }) => fatal && onError(details));
  hls.loadSource(`${media}/clip.m3u8`);
  hls.attachMedia(video);
  signal.addEventListener('abort', () => hls.destroy());
}

export function playPlain({ video, media, token, signal, onError }: Playback): void {
  video.addEventListener('error', () => onError(video.error?.message ?? 'unknown error'), { signal });
  video.src = videoUrl(media, token);
  signal.addEventListener('abort', () => {
    video.removeAttribute('src');
    video.load();
  });
}
