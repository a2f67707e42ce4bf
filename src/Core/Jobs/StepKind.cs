namespace VBackup.Core.Jobs;

public enum StepKind
{
    Backup,
    Sync,
    Restore,
    Recover,

    /// <summary>Reading the job's file. It has a result only when it fails.</summary>
    Config,

    Verify,
    Drill,
}
