using VBackup.Core.Onboarding.Destinations;

namespace VBackup.Core.Onboarding.Drafting;

internal enum StoreKind
{
    Restic,
    Archive,
}

/// <summary>Where and how a user wants to back up. Null leaves a choice to the config or to vbackup.</summary>
internal sealed record StorageRequest(
    Destination? BackupTo, IReadOnlyList<Destination> Copies, StoreKind? Kind, Frequency? Every)
{
    /// <summary>The place of remote repositories, if the backups are to go straight there.</summary>
    public Destination? Remote => BackupTo is FolderDestination ? null : BackupTo;

    /// <summary>The places that are logged in to and tried before anything is written.</summary>
    public IEnumerable<Destination> Destinations => Remote is null ? Copies : Copies.Prepend(Remote);
}
