"""Values as tables: import from other instruments, and export."""
