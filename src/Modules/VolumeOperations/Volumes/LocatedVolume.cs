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

/// <summary>A volume that exists, and the directory in which tools find it: on this host, or in a helper container.</summary>
internal sealed record LocatedVolume(VolumeName Name, Volume Volume, string Directory, string Key)
{
    public bool IsOnHost => VolumePath.NameIn(Directory) is null;

    /// <summary>The same in every process, by whichever address the engine is reached.</summary>
    public static string KeyOf(EngineInfo engine, VolumeName name) => Fingerprint.Of(engine.Identity, name.Volume, name.Within);

    /// <summary>Null if there is no such volume.</summary>
    public static async Task<LocatedVolume?> FindAsync(
        IContainerEngine engine, EngineInfo info, VolumeName name, bool toFill, CancellationToken cancel)
    {
        if (await engine.FindVolumeAsync(name.Volume, cancel) is not { } volume)
        {
            return null;
        }

        HalfSwappedData.RequireNoneIn(engine, volume);

        // A socket may be forwarded from another machine. And a container could swap a folder in the volume for a symlink,
        // so no path that a tool of the host is given may lead through one.
        var onHost = volume.ReadableAt is { } mountPoint && Environment.IsPrivilegedProcess && !info.ShiftsOwners
            && info.Name == Dns.GetHostName() && name.Within.Length == 0
            && Paths.Real(mountPoint) is var real && (!toFill || Paths.Below(real, WorkFolder.Named(real, "").Root) is null)
                ? real
                : null;
        return new LocatedVolume(name, volume, onHost ?? Path.Join(VolumePath.Of(name.Volume), name.Within), KeyOf(info, name));
    }

    public static async Task<LocatedVolume> RequireAsync(
        IContainerEngine engine, EngineInfo info, VolumeName name, bool toFill, CancellationToken cancel) =>
        await FindAsync(engine, info, name, toFill, cancel) ?? throw Missing(name.Volume);

    public static BackupException Missing(string volume) =>
        new($"the volume \"{volume}\" does not exist. `vbackup volume list` shows those that do.");

    /// <summary>Throws unless each step of the path is a real folder.</summary>
    public static void RequireFolder(IFileSystem files, string root, string path, string shownAs)
    {
        foreach (var segment in path.Split('/', StringSplitOptions.RemoveEmptyEntries))
        {
            if (files.Status(RawPath.From(root = Path.Join(root, segment))) is not { IsDirectory: true } and var other)
            {
                var problem = other is null ? "does not exist" : other.Value.IsLink ? "is a symlink" : "is a file";
                throw new BackupException($"{shownAs} has no folder {path}: \"{segment}\" {problem}.");
            }
        }
    }

    /// <summary>Without the folders in which restores and copies work.</summary>
    public SourceView View(IFileSystem files)
    {
        RequireFolder(files, VolumePath.Of(Name.Volume), Name.Within, $"{new VolumeName(Name.Volume)}");
        var own = files.Names(RawPath.From(Directory)).Select(name => $"{name}").Where(SourceFinder.IsWorkFolder);
        return new SourceView("", Directory, [.. own]) { Files = files, HasForeignStorage = Volume.Definition.Backing is not null };
    }

    /// <summary>Also without what belongs to its file system.</summary>
    public SourceView ViewToFill(IFileSystem files) =>
        View(files) is var view && files.Status(RawPath.From(Path.Join(Directory, Paths.LostAndFound))) is null
            ? view
            : view with { OwnPaths = [.. view.OwnPaths, Paths.LostAndFound] };

    /// <summary>Changes with any entry's name, mode, owner, size or time.</summary>
    public static string Listing(SourceView view)
    {
        // A sum does not depend on the order, so the entries need not be kept.
        var sum = UInt128.Zero;
        foreach (var (path, status) in view.Walk(skip: path => path.Bytes == Paths.LostAndFound))
        {
            var entry = $"{status.Mode} {status.User} {status.Group} {(status.IsFile ? status.Size : 0)} {status.Modified:O} {path.Bytes}";
            sum += BitConverter.ToUInt128(SHA256.HashData(Encoding.Latin1.GetBytes(entry)));
        }

        return $"{sum:x}";
    }
}
