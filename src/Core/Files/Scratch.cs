using System.Text;
using Serilog;

namespace VBackup.Core.Files;

/// <summary>A private temporary folder for one step. It comes into being on first use and is removed afterwards.</summary>
public sealed class Scratch
{
    private const string LockName = ".lock";

    // Guards the making and the removal of a common folder.
    private static readonly Lock Gate = new();

    private static int _count;

    private readonly string _parent;
    private readonly bool _trustsParent;
    private int _entries;
    private IDisposable? _inUse;

    /// <param name="common">From <see cref="NewCommonFolder"/>. It exists for as long as it holds any scratch folder.</param>
    /// <param name="trustsParent">Whether that lies in vbackup's own folder, whoever owns it.</param>
    internal Scratch(string common, bool trustsParent = false) =>
        (Common, _parent, _trustsParent, Root) =
            (common, Path.GetDirectoryName(common)!, trustsParent, Path.Join(common, $"{Interlocked.Increment(ref _count)}"));

    internal string Root { get; }

    /// <summary>Also holds the folders of the connections, and of steps that run beside this one. Backups leave it out.</summary>
    internal string Common { get; }

    internal Action? BeforeFirstUse { get; init; }

    /// <param name="owner">Names the installation, so that it can tell its own leftovers from another one's live folders.</param>
    internal static string NewCommonFolder(string parent, string owner) => Path.Join(parent, Prefix(owner) + Path.GetRandomFileName());

    /// <summary>Removes what killed runs left. Commands that only look take no run lock, so each folder has its own.</summary>
    internal static void ClearLeftovers(string parent, string owner, ILogger log)
    {
        var leftovers = Paths.IsReadableDirectory(parent) ? Directory.GetDirectories(parent, "vbackup-*") : [];

        // Mostly there are none, and a run with nothing to do is spared the loading of the hash's library.
        foreach (var leftover in leftovers.Where(path =>
            Path.GetFileName(path).StartsWith(Prefix(owner), StringComparison.Ordinal) && OwnerOf(path) == Libc.EffectiveUser()))
        {
            try
            {
                if (!Directory.GetDirectories(leftover).Any(IsInUse))
                {
                    Remove(leftover);
                }
            }
            catch (DirectoryNotFoundException)
            {
                // Its owner has just removed it.
            }
            catch (IOException error)
            {
                // A drill's command may leave anything, and that must not hold up the backups.
                log.Warning("the temporary folder {Folder:l} could not be removed: {Cause:l}", leftover, error.Message);
            }
        }
    }

    public string NewDirectory(string name) => Disk.CreatePrivateDirectory(NewPath(name));

    public string NewFile(string name, string content)
    {
        var path = NewPath(name);
        using var file = Disk.CreatePrivateFile(path);
        file.Write(Encoding.UTF8.GetBytes(content));
        return path;
    }

    /// <summary>A shell script that a tool is to run.</summary>
    public string NewScript(string name, string commands)
    {
        var script = NewFile(name, $"#!/bin/sh\n{commands}\n");
        File.SetUnixFileMode(script, Disk.PrivateFile | UnixFileMode.UserExecute);
        return Paths.IsExecutable(script)
            ? script
            : throw new BackupException($"this needs a tmp_dir in which programs may run, unlike {_parent}. Set another tmp_dir.");
    }

    internal void Delete()
    {
        if (_entries > 0)
        {
            _inUse?.Dispose();
            Remove(Root);
            lock (Gate)
            {
                // This fails while another is in use.
                _ = Libc.Remove(RawPath.From(Common).ToNative());
            }
        }
    }

    private static bool IsInUse(string root)
    {
        var file = Path.Join(root, LockName);
        if (!File.Exists(file))
        {
            return false;
        }

        using var free = FileLock.TryTake(file);
        return free is null;
    }

    private static void Remove(string folder)
    {
        var real = Paths.Real(folder);
        FileTree.Delete(MountPoint.All().Find(mount => Paths.Below(real, mount.Path) is not null) is { Path: var mounted }
            ? throw new IOException($"something is still mounted at {mounted}. Unmount it.")
            : folder);
    }

    private static string Prefix(string owner) => $"vbackup-{Fingerprint.Hex(owner, digits: 8)}-";

    private static uint? OwnerOf(string path) => FileStatus.Of(RawPath.From(path))?.User;

    private string NewPath(string name)
    {
        if (_entries == 0)
        {
            // Whoever owns the parent could swap our folder for theirs, and so read the secrets put there.
            if (OwnerOf(Paths.Real(Disk.CreatePrivateDirectory(_parent))) is { } user && user != 0 && user != Libc.EffectiveUser()
                && !_trustsParent)
            {
                throw new BackupException($"the temporary folder {_parent} belongs to another user. Set tmp_dir to a folder of your own.");
            }

            BeforeFirstUse?.Invoke();
            lock (Gate)
            {
                // Its name can be known from an earlier step.
                Disk.CreatePrivateDirectory(Common);
                Disk.CreatePrivateDirectory(
                    FileStatus.Of(RawPath.From(Common)) is { IsDirectory: true } status
                    && (_trustsParent || status.User == Libc.EffectiveUser())
                        ? Root
                        : throw new BackupException($"{Common} belongs to another user. Set tmp_dir to a folder of your own."));
                _inUse = FileLock.TryTake(Path.Join(Root, LockName), isShared: true);
            }
        }

        return Path.Join(Root, $"{++_entries}-{name}");
    }
}
