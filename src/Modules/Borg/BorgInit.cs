using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Platform.Files;
using VBackup.Core.Repositories;

namespace VBackup.Modules.Borg;

/// <summary>Creates a repository in a local folder.</summary>
internal sealed class BorgInit(BorgOptions options, BorgLocation location, RepositoryUse use, StepContext step)
{
    /// <summary>
    /// Creates the repository in a subfolder, and then moves it in. borg insists on an empty folder, while a store may
    /// hold state, older archives or lost+found.
    /// Also, a repository that a kill has left half made could be neither opened nor made again.
    /// </summary>
    public async Task RunAsync(CancellationToken cancel)
    {
        Directory.CreateDirectory(
            location.Directory, (UnixFileMode)(0b111_111_111 & ~Convert.ToInt32(options.Umask ?? "077", 8)));
        var stem = Path.Join(location.Directory, $"{Store.MetadataFolder}-{use.Job}");
        var begun = new BorgLocation($"{stem}.partial").LinkIfMisread(step.Scratch);
        var ready = $"{stem}.ready";
        if (!Directory.Exists(ready))
        {
            FileTree.Delete(begun.Directory);
            Disk.CreatePrivateDirectory(begun.Directory);
            var borg = new BorgCli(
                options, location, use with { StateDirectory = step.Scratch.NewDirectory("borg") }, step);
            await borg.RunAsync(borg.Call(new BorgCommands(options, location, use).Init(begun.Argument)), cancel);
            Directory.Move(begun.Directory, ready);
        }

        var parts = new DirectoryInfo(ready).GetFileSystemInfos()
            .OrderBy(part => part.Name == RepositoryBackup.IdentityFile)
            .ToList();
        if (parts.Find(part => Path.Exists(Path.Join(location.Directory, part.Name))) is { } taken)
        {
            FileTree.Delete(ready);
            throw new BackupException(
                $"{location.Directory} is no borg repository, but holds \"{taken.Name}\", as a damaged one would. "
                + "Move that away, or set backup_path.");
        }

        foreach (var part in parts)
        {
            Directory.Move(part.FullName, Path.Join(location.Directory, part.Name));
        }

        Directory.Delete(ready);
        Disk.Flush(location.Directory);
    }
}
