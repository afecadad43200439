"""What runs the tick in real time: the loop and its timer, the devices, and the control socket."""
