name: napari-normal-cs
display_name: Normal CS
