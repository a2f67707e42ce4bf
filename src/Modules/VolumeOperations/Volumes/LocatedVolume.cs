using System.Net;
using System.Security.Cryptography;
using System.Text;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Files;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.State.Undo;

namespace VBackup.Modules.VolumeOperations.Volumes;

/// <summary>
/// A volume that exists, and the directory in which tools find it: on this host, or in a helper container.
/// </summary>
internal sealed record LocatedVolume(VolumeName Name, Volume Volume, string Directory, string Key)
{
    public bool IsOnHost => VolumePath.NameIn(Directory) is null;

    /// <summary>
    /// A key for the volume that is the same in every process, by whichever address the engine is reached.
    /// </summary>
    public static string KeyOf(EngineInfo engine, VolumeName name) =>
        Fingerprint.Of(engine.Identity, name.Volume, name.Within);

    /// <summary>Null if there is no such volume.</summary>
    public static async Task<LocatedVolume?> FindAsync(
        IContainerEngine engine, EngineInfo info, VolumeName name, bool toFill, CancellationToken cancel)
    {
        if (await engine.FindVolumeAsync(name.Volume, cancel) is not { } volume)
        {
            return null;
        }

        HalfSwappedData.RequireNoneIn(engine, volume);

        var directory = DirectoryOnHost(volume, info, name, toFill)
            ?? Path.Join(VolumePath.Of(name.Volume), name.Within);
        return new LocatedVolume(name, volume, directory, KeyOf(info, name));
    }

    public static async Task<LocatedVolume> RequireAsync(
        IContainerEngine engine, EngineInfo info, VolumeName name, bool toFill, CancellationToken cancel) =>
        await FindAsync(engine, info, name, toFill, cancel) ?? throw Missing(name.Volume);

    public static BackupException Missing(string volume) =>
        new($"the volume \"{volume}\" does not exist. `vbackup volume list` shows those that do.");

    /// <summary>Throws unless each step of the path is a real folder.</summary>
    public static void RequireFolder(IFileSystem files, string root, string path, string shownAs)
    {
        var current = root;
        foreach (var segment in path.Split('/', StringSplitOptions.RemoveEmptyEntries))
        {
            current = Path.Join(current, segment);
            var status = files.Status(RawPath.From(current));
            if (status is not { IsDirectory: true })
            {
                var problem = status switch
                {
                    null => "does not exist",
                    { IsLink: true } => "is a symlink",
                    _ => "is a file",
                };
                throw new BackupException($"{shownAs} has no folder {path}: \"{segment}\" {problem}.");
            }
        }
    }

    /// <summary>The volume's content, without the work folders of restores and copies.</summary>
    public SourceView View(IFileSystem files)
    {
        RequireFolder(files, VolumePath.Of(Name.Volume), Name.Within, $"{new VolumeName(Name.Volume)}");
        var workFolders = files.Names(RawPath.From(Directory))
            .Select(name => $"{name}")
            .Where(SourceFinder.IsWorkFolder);
        return new SourceView("", Directory, [.. workFolders])
        {
            Files = files,
            HasForeignStorage = Volume.Definition.Backing is not null,
        };
    }

    /// <summary>
    /// Like <see cref="View"/>, but also without <c>lost+found</c>, which belongs to the file system.
    /// </summary>
    public SourceView ViewToFill(IFileSystem files)
    {
        var view = View(files);
        var hasLostAndFound = files.Status(RawPath.From(Path.Join(Directory, Paths.LostAndFound))) is not null;
        return hasLostAndFound ? view with { OwnPaths = [.. view.OwnPaths, Paths.LostAndFound] } : view;
    }

    /// <summary>A fingerprint that changes with any entry's name, mode, owner, size or time.</summary>
    public static string Listing(SourceView view)
    {
        // A sum does not depend on the order, so the entries need not be kept.
        var sum = UInt128.Zero;
        foreach (var (path, status) in view.Walk(skip: path => path.Bytes == Paths.LostAndFound))
        {
            var entry = $"{status.Mode} {status.User} {status.Group} {(status.IsFile ? status.Size : 0)} "
                + $"{status.Modified:O} {path.Bytes}";
            sum += BitConverter.ToUInt128(SHA256.HashData(Encoding.Latin1.GetBytes(entry)));
        }

        return $"{sum:x}";
    }

    /// <summary>
    /// The volume's directory on this host. Null if tools have to reach the volume through a helper container.
    /// </summary>
    private static string? DirectoryOnHost(Volume volume, EngineInfo info, VolumeName name, bool toFill)
    {
        if (volume.ReadableAt is not { } mountPoint || !Environment.IsPrivilegedProcess || info.ShiftsOwners)
        {
            return null;
        }

        // The engine's socket may be forwarded from another machine.
        if (info.Name != Dns.GetHostName())
        {
            return null;
        }

        // A container could swap a folder in the volume for a symlink, so no path that a tool of the host is given
        // may lead through such a folder. That goes for a work folder too.
        if (name.Within.Length > 0)
        {
            return null;
        }

        var real = Paths.Real(mountPoint);
        var worksInsideVolume = toFill && Paths.Below(real, WorkFolder.Named(real, "").Root) is not null;
        return worksInsideVolume ? null : real;
    }
}
