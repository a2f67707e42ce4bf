using VBackup.Core.Configuration.Binding;
using VBackup.Core.Contracts;
using VBackup.Core.Onboarding.Destinations;
using VBackup.Core.Platform.Files;
using VBackup.Core.Repositories;

namespace VBackup.Core.Onboarding.Probing;

/// <summary>A job's backups that lie at a destination already.</summary>
/// <param name="Folder">Their folder within the destination, which is named after their job.</param>
/// <param name="Files">The files at the top of that folder, and those with a repository's keys.</param>
internal sealed record FoundStore(Destination Destination, string Folder, IReadOnlyList<StoredFile> Files)
{
    private const string KeysFolder = "keys";

    public bool IsRepository => Files.Any(file => file.Path == RepositoryBackup.IdentityFile);

    /// <summary>The files that it takes to try a key on a restic repository. Empty for any other store.</summary>
    public IReadOnlyList<string> ResticKeyFiles =>
        Files.Select(file => file.Path).Where(path => Path.GetDirectoryName(path) == KeysFolder).ToList()
            is { Count: > 0 } keys
            ? [RepositoryBackup.IdentityFile, .. keys]
            : [];

    /// <summary>Whether a folder, relative to one that holds stores, has to be listed to find those stores.</summary>
    public static bool Matters(string folder) =>
        folder.Split('/') is [[not '.', ..] and not Paths.LostAndFound, .. [] or [KeysFolder]];

    /// <param name="parent">The folder within the destination that was listed, and that holds the stores.</param>
    public static List<FoundStore> Among(IEnumerable<StoredFile> files, Destination destination, string parent) =>
    [
        .. from file in files
           where Matters(Path.GetDirectoryName(file.Path)!)
           let parts = file.Path.Split('/', 2)
           group file with { Path = parts[1] } by parts[0] into job
           where job.Any(IsSignOfBackups)
           orderby job.Key
           select new FoundStore(destination, Path.Join(parent, job.Key), [.. job]),
    ];

    public static bool IsSignOfBackups(StoredFile file) =>
        Path.GetFileName(file.Path) is var name
        && (name == RepositoryBackup.IdentityFile || name.Contains("_backup.tar.", StringComparison.Ordinal));

    public override string ToString() =>
        Destination.Show(HostPlaceholder.Expand(Folder, Environment.MachineName));
}
