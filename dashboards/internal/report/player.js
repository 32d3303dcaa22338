"use strict";

// Each player keeps its videos at one time of the run. While it plays, the video
// that ends last is the clock, and the others speed up or slow down to follow it.
// A source holds one loop of the clip, and wraps. A received video stands still
// for as long as its viewer's did, and then leaps to the time of the run.

// Some browsers cannot seek in a data: URL, so embedded videos become blobs.
function load(video) {
  video.controls = false;
  video.preload = "auto";
  const src = video.getAttribute("src");
  if (src.startsWith("data:")) {
    const text = atob(src.slice(src.indexOf(",") + 1));
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    video.src = URL.createObjectURL(new Blob([bytes], { type: "video/mp4" }));
  }
  const clip = {
    video,
    start: Number(video.dataset.start),
    frame: 1 / Number(video.dataset.fps),
    psnr: video.dataset.psnr.split(" "),
    freezes: video.dataset.freezes.split(" ").filter(Boolean).map((pair) => pair.split(",").map(Number)),
    badge: video.parentElement.querySelector(".frozen"),
    readout: video.parentElement.querySelector("output"),
  };
  return new Promise((resolve) => {
    video.onloadedmetadata = () => resolve(clip);
    video.onerror = () => {
      clip.readout.textContent = "cannot be played";
      resolve(null);
    };
    video.load();
  });
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const endOf = (clip) => clip.start + clip.video.duration;

// frozenSince returns the time of the frame that stays on the screen, or undefined.
const frozenSince = (clip, time) => clip.freezes.find(([start, length]) => time >= start && time < start + length)?.[0];

// follow brings one clip to the time of the run.
function follow(clip, time, playing) {
  const { video, frame } = clip;
  const since = frozenSince(clip, time);
  if (since !== undefined) [time, playing] = [since + frame / 2, false];
  const length = video.duration;
  const elapsed = Math.max(time - clip.start, 0);
  const target = video.loop ? elapsed % length : Math.min(elapsed, length - frame / 2);
  if (!playing || time < clip.start || (!video.loop && elapsed >= length - frame)) {
    video.pause();
    // The middle of a frame is safe from rounding.
    const middle = (Math.floor(target / frame + 1e-6) + 0.5) * frame;
    if (Math.abs(video.currentTime - middle) > 1e-3) video.currentTime = middle;
    return;
  }
  let behind = target - video.currentTime;
  if (video.loop) behind -= Math.round(behind / length) * length;
  if (video.seeking) return;
  if (Math.abs(behind) > (video.paused ? 2 * frame : 0.5) || video.ended) video.currentTime = target;
  else video.playbackRate = Math.abs(behind) < 0.015 ? 1 : clamp(1 + 4 * behind, 0.5, 2);
  // A play that a pause overtakes is rejected, which is no fault.
  if (video.paused) video.play().catch(() => {});
}

// addCursor returns a function that moves a chart's cursor. A click seeks.
function addCursor(frame, seek) {
  const [left, top, width, height] = ["x", "y", "width", "height"].map((name) => Number(frame.getAttribute(name)));
  const [min, max] = [Number(frame.dataset.min), Number(frame.dataset.max)];
  const chart = frame.ownerSVGElement;
  const line = chart.appendChild(document.createElementNS(chart.namespaceURI, "line"));
  line.setAttribute("class", "cursor");
  line.setAttribute("y1", top);
  line.setAttribute("y2", top + height);
  chart.addEventListener("click", (event) => {
    const box = frame.getBoundingClientRect();
    seek(min + ((event.clientX - box.left) / box.width) * (max - min));
  });
  return (time) => {
    const x = left + clamp((time - min) / (max - min), 0, 1) * width;
    line.setAttribute("x1", x);
    line.setAttribute("x2", x);
  };
}

async function setUp(player) {
  const clips = (await Promise.all([...player.querySelectorAll("video")].map(load))).filter(Boolean);
  if (clips.length === 0) return;
  const received = clips.filter((clip) => !clip.video.loop);
  const clock = (received.length ? received : clips).reduce((a, b) => (endOf(b) > endOf(a) ? b : a));
  const [first, last] = [Math.min(...clips.map((clip) => clip.start)), endOf(clock) - clock.frame / 2];
  const controls = player.querySelector(".controls");
  const [button, slider, readout] = [".play", "input", "output"].map((part) => controls.querySelector(part));
  const cursors = [...player.closest("section").querySelectorAll(".frame")].map((frame) => addCursor(frame, seek));
  let time = first;
  let playing = false;
  let request = 0;

  function show() {
    slider.value = time;
    readout.textContent = time.toFixed(1) + " s";
    button.textContent = playing ? "Pause" : "Play";
    for (const move of cursors) move(time);
    for (const clip of received) {
      const psnr = clip.psnr[Math.floor((time - clip.start) / clip.frame + 1e-6)];
      clip.readout.textContent = psnr ? psnr + " dB" : "";
      const since = frozenSince(clip, time);
      clip.badge.hidden = since === undefined;
      if (since !== undefined) clip.badge.textContent = `frozen ${(time - since).toFixed(1)} s`;
    }
  }

  function seek(to) {
    time = clamp(to, first, last);
    for (const clip of clips) follow(clip, time, false);
    show();
  }

  // While the clock's video has not begun or stands still, the display's time stands in for it.
  function advance(now, before) {
    const stalled = time < clock.start || frozenSince(clock, time) !== undefined;
    if (stalled) time += Math.max(now - before, 0) / 1000;
    else if (!clock.video.seeking && (!clock.video.paused || clock.video.ended)) time = Math.max(time, clock.start + clock.video.currentTime);
    if (time >= last - clock.frame / 2) return play(false);
    const ready = !clips.some((clip) => clip.video.paused && clip.video.seeking);
    if (ready) for (const clip of clips) follow(clip, time, true);
    show();
    request = requestAnimationFrame((next) => advance(next, now));
  }

  function play(on) {
    playing = on;
    cancelAnimationFrame(request);
    seek(on && time >= last - clock.frame ? first : time);
    if (on) request = requestAnimationFrame((now) => advance(now, now));
  }

  [slider.min, slider.max] = [first, last];
  slider.addEventListener("input", () => seek(Number(slider.value)));
  button.addEventListener("click", () => play(!playing));
  for (const clip of clips) clip.video.addEventListener("click", () => play(!playing));
  controls.querySelector(".worst")?.addEventListener("click", () => {
    play(false);
    seek(Number(player.dataset.worst));
  });
  // A hidden page gets no animation frames, and its videos would drift apart.
  document.addEventListener("visibilitychange", () => play(false));
  const opening = Number(player.dataset.opening);
  seek(opening < last ? opening : first);
  controls.hidden = false;
}

document.querySelectorAll(".player").forEach(setUp);
