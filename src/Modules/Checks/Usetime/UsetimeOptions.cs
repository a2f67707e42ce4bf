using VBackup.Core.Configuration;

namespace VBackup.Modules.Checks.Usetime;

internal sealed record UsetimeOptions
{
    [Alias("backup_info")]
    [LocalPath]
    public required string File { get; init; }

    /// <summary>False for a file of <c>key=value</c> lines.</summary>
    public bool Json { get; init; } = true;

    public required TimeSpan TargetedUsetime { get; init; }
}
