using System.Text;
using Serilog;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Files;

/// <summary>
/// A private temporary folder for one step. The folder is created on first use and removed after the step.
/// </summary>
public sealed class Scratch
{
    /// <summary>The start of the name of each folder that <see cref="NewDirectoryIn"/> makes.</summary>
    internal const string OutsidePrefix = ".vbackup-work-";

    private const string LockName = ".lock";
    private const string OutsideNoteEnding = ".outside";

    // Guards the making and the removal of a common folder.
    private static readonly Lock Gate = new();

    private static int _count;

    private readonly string _parent;
    private readonly bool _trustsParent;
    private int _entries;
    private IDisposable? _inUse;

    /// <param name="common">
    /// A path from <see cref="NewCommonFolder"/>. That folder exists for as long as it holds any scratch folder.
    /// </param>
    /// <param name="trustsParent">
    /// Whether the common folder lies in vbackup's own folder, and so may have any owner.
    /// </param>
    internal Scratch(string common, bool trustsParent = false)
    {
        Common = common;
        _parent = Path.GetDirectoryName(common)!;
        _trustsParent = trustsParent;
        Root = Path.Join(common, $"{Interlocked.Increment(ref _count)}");
    }

    internal string Root { get; }

    /// <summary>
    /// The parent of this scratch folder, which also holds those of the connections and of parallel steps.
    /// Backups leave it out.
    /// </summary>
    internal string Common { get; }

    internal Action? BeforeFirstUse { get; init; }

    /// <param name="owner">
    /// Names the installation, so that one installation never takes another's live folders for its own leftovers.
    /// </param>
    internal static string NewCommonFolder(string parent, string owner) =>
        Path.Join(parent, Prefix(owner) + Path.GetRandomFileName());

    /// <summary>
    /// Removes what killed runs left. Read-only commands take no run lock, so each scratch folder has a lock of its
    /// own.
    /// </summary>
    /// <param name="isOfRunningStep">
    /// Tells by its name whether a folder is that of a running step, which may just be creating or removing it.
    /// </param>
    internal static void ClearLeftovers(string parent, string owner, Func<string, bool> isOfRunningStep, ILogger log)
    {
        var leftovers = Paths.IsReadableDirectory(parent) ? Directory.GetDirectories(parent, "vbackup-*") : [];

        // Mostly there are no leftovers. The prefix is then never hashed, which spares an idle run the loading of
        // OpenSSL.
        foreach (var leftover in leftovers.Where(path =>
            Path.GetFileName(path).StartsWith(Prefix(owner), StringComparison.Ordinal)
            && OwnerOf(path) == Libc.EffectiveUser()
            && !isOfRunningStep(Path.GetFileName(path))))
        {
            try
            {
                if (!Directory.GetDirectories(leftover).Any(IsInUse))
                {
                    foreach (var root in Directory.GetDirectories(leftover))
                    {
                        RemoveOutsideFolders(root);
                    }

                    Remove(leftover);
                }
            }
            catch (DirectoryNotFoundException)
            {
                // The folder's owner has just removed the folder.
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

    /// <summary>Writes a shell script that a tool is to run, and returns its path.</summary>
    public string NewScript(string name, string commands)
    {
        var script = NewFile(name, $"#!/bin/sh\n{commands}\n");
        File.SetUnixFileMode(script, Disk.PrivateFile | UnixFileMode.UserExecute);
        if (!Paths.IsExecutable(script))
        {
            throw new BackupException(
                $"this needs a tmp_dir in which programs may run, unlike {_parent}. Set another tmp_dir.");
        }

        return script;
    }

    /// <summary>
    /// Creates a private folder elsewhere, such as on another disk.
    /// That folder is removed with the scratch folder, also after a kill.
    /// </summary>
    /// <param name="key">
    /// Determines the folder's name. What an earlier run has left under the same key is removed first.
    /// </param>
    internal string NewDirectoryIn(string parent, string key)
    {
        var folder = OutsideFolder(parent, key);
        Disk.WriteAtomically(NewPath($"folder{OutsideNoteEnding}"), Encoding.UTF8.GetBytes(folder));
        RemoveOutside(folder);
        Disk.CreatePrivateDirectory(folder);
        RequireOwn(folder);
        return folder;
    }

    /// <summary>The path that <see cref="NewDirectoryIn"/> gives a folder.</summary>
    internal static string OutsideFolder(string parent, string key) =>
        Path.Join(parent, OutsidePrefix + Fingerprint.Of(key));

    /// <summary>Removes the folders that <see cref="NewDirectoryIn"/> has made, ahead of the scratch folder.</summary>
    internal void DeleteOutside() => RemoveOutsideFolders(Root);

    internal void Delete()
    {
        if (_entries > 0)
        {
            _inUse?.Dispose();
            RemoveOutsideFolders(Root);
            Remove(Root);
            lock (Gate)
            {
                // The removal fails, harmlessly, while another scratch folder is in use.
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

    private static void RemoveOutsideFolders(string root)
    {
        var notes = Directory.Exists(root) ? Directory.GetFiles(root, $"*{OutsideNoteEnding}") : [];

        // Nothing but what vbackup has named is ever removed, whatever a note says.
        foreach (var folder in notes.Select(File.ReadAllText).Where(IsOutsideFolder))
        {
            RemoveOutside(folder);
        }

        static bool IsOutsideFolder(string path) =>
            path.StartsWith('/') && !path.Contains('\0')
            && Path.GetFileName(path).StartsWith(OutsidePrefix, StringComparison.Ordinal);
    }

    private static void RemoveOutside(string folder)
    {
        RequireOwn(folder);
        Remove(folder);
    }

    /// <summary>Throws if a folder belongs to another user, who could read what is put there.</summary>
    private static void RequireOwn(string folder)
    {
        if (FileStatus.Of(RawPath.From(folder)) is { } status
            && (!status.IsDirectory || status.User != Libc.EffectiveUser()))
        {
            throw new IOException($"{folder} is not this user's own folder. Remove it.");
        }
    }

    private static void Remove(string folder)
    {
        var real = Paths.Real(folder);
        if (MountPoint.All().Find(mount => Paths.Below(real, mount.Path) is not null) is { } mounted)
        {
            throw new IOException($"something is still mounted at {mounted.Path}. Unmount it.");
        }

        FileTree.Delete(folder);
    }

    private static string Prefix(string owner) => $"vbackup-{Fingerprint.Hex(owner, digits: 8)}-";

    private static uint? OwnerOf(string path) => FileStatus.Of(RawPath.From(path))?.User;

    private string NewPath(string name)
    {
        if (_entries == 0)
        {
            // Whoever owns the parent could swap our folder for theirs, and so read the secrets put there.
            if (OwnerOf(Paths.Real(Disk.CreatePrivateDirectory(_parent))) is { } user && user != 0
                && user != Libc.EffectiveUser()
                && !_trustsParent)
            {
                throw new BackupException(
                    $"the temporary folder {_parent} belongs to another user. Set tmp_dir to a folder of your own.");
            }

            BeforeFirstUse?.Invoke();
            lock (Gate)
            {
                // Another user may have learnt the common folder's name from an earlier step, and have created the
                // folder.
                Disk.CreatePrivateDirectory(Common);
                var isOwn = FileStatus.Of(RawPath.From(Common)) is { IsDirectory: true } status
                    && (_trustsParent || status.User == Libc.EffectiveUser());
                if (!isOwn)
                {
                    throw new BackupException(
                        $"{Common} belongs to another user. Set tmp_dir to a folder of your own.");
                }

                Disk.CreatePrivateDirectory(Root);
                _inUse = FileLock.TryTake(Path.Join(Root, LockName), isShared: true);
            }
        }

        return Path.Join(Root, $"{++_entries}-{name}");
    }
}
