"""The motion from frame to frame: the Vector pass, a fitted camera or optical flow, with occlusions and cuts."""
