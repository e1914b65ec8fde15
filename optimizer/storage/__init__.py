"""Store runs on disk, with their manifests, designs and annotations, and export them as tables."""
