using VBackup.Core.Configuration;

namespace VBackup.Plugins.Restic;

/// <summary>A sync has no store, so it has to name its repository. That may also be a folder on this machine.</summary>
internal sealed record ResticSyncOptions : ResticOptions
{
    [RemotePath]
    public override required string? Repository { get; init; }

    protected override bool MayBeLocal => true;
}
