"""Many tables from one sweep file: planned whole, run on many cores, resumable."""
