"""Reading and writing scans, masks, images, results and recipes."""
