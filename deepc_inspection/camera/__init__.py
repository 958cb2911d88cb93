"""The camera and its gimbal, and the one test of what a picture shows."""
