"""GStreamer's RTSP server on loopback, for Debian's own Python. It prints its port, and then takes colours as input."""

import sys
import threading

import gi

gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtspServer  # noqa: E402

SMALL = "video/x-raw,format=I420,width=320,height=180,framerate=15/1"
H264 = "x264enc tune=zerolatency speed-preset=ultrafast key-int-max={} {} ! rtph264pay name=pay0 config-interval=1"
PIPELINES = {
    "small": f"{SMALL} ! {H264.format(15, '')}",
    "mjpeg": f"{SMALL} ! jpegenc ! rtpjpegpay name=pay0",
    # Padded to the 4 Mbit/s of a real one, as a plain colour takes next to nothing.
    "1080p": "video/x-raw,format=I420,width=1920,height=1080,framerate=25/1 ! "
    + H264.format(50, "bitrate=4000 option-string=nal-hrd=cbr"),
}


def paint(scenes):
    for line in sys.stdin:
        for scene in scenes:
            scene.set_property("foreground-color", int(line, 16))
        print("painted", flush=True)


def serve(username, password, kind="small", port="0"):
    Gst.init(None)
    scenes, factory = [], GstRtspServer.RTSPMediaFactory()
    factory.set_launch(f"( videotestsrc name=scene is-live=true pattern=solid-color ! {PIPELINES[kind]} )")
    factory.connect(
        "media-configure", lambda _, media: scenes.append(media.get_element().get_by_name("scene"))
    )
    role = "viewer, media.factory.access=true, media.factory.construct=true"
    factory.add_role_from_structure(Gst.Structure.from_string(role)[0])
    token, logins = GstRtspServer.RTSPToken(), GstRtspServer.RTSPAuth()
    token.set_string("media.factory.role", "viewer")
    logins.add_digest(username, password, token)
    logins.set_supported_methods(2)  # Digest
    server = GstRtspServer.RTSPServer(address="127.0.0.1", service=port)
    server.set_auth(logins)
    server.get_mount_points().add_factory("/main", factory)
    server.attach(None)
    print(server.get_bound_port(), flush=True)
    threading.Thread(target=paint, args=[scenes], daemon=True).start()
    GLib.MainLoop().run()


if __name__ == "__main__":
    serve(*sys.argv[1:])
