namespace VBackup.Core.Planning;

public enum Operation
{
    Run,
    Backup,
    Sync,
    Restore,
    Verify,
}
