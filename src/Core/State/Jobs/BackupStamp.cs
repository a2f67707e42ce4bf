namespace VBackup.Core.State.Jobs;

/// <summary>What the sources and the store looked like at a backup, for the check that skips unchanged data.</summary>
/// <param name="Sources">A hash of the names, inodes, sizes and times in the sources, and of the job's keys.</param>
/// <param name="Store">A hash of the names and sizes of the store's files, after pruning.</param>
/// <param name="Confirmed">When both were last found unchanged. Null if no check has found that yet.</param>
internal sealed record BackupStamp(string Sources, string Store, DateTimeOffset? Confirmed = null);
