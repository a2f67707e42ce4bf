using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Rclone;

/// <summary>
/// Writes files so that no part of one appears under its name. A bucket shows an object only when it is whole. Anywhere
/// else, a file is written under a temporary name and then renamed.
/// </summary>
/// <remarks>
/// rclone replaces a file by deleting it and then renaming the new one. If it is cut off in between, the index says
/// that the file is pending. But the index itself must never be missing, so the replacement of a file in the metadata
/// folder has a name from which it can be found, and stands in for a file that is gone.
/// </remarks>
internal sealed class RcloneWriter(RcloneClient rclone, KnownPaths known, StepContext step)
{
    private const string ReplacementEnding = ".next.partial";

    // Cloud services turn a request away now and then, and rclone cannot repeat an upload from a stream.
    private const int Attempts = 3;
    private const long LargestRepeated = 64 * 1024 * 1024;

    private RemoteFeatures? _features;

    public async Task<bool> IsBucketAsync(CancellationToken cancel) =>
        (_features ??= await rclone.FeaturesAsync(cancel)) is { IsBucket: true, CanRename: false };

    /// <summary>Where a file's content lies: under its own path, unless its replacement was cut off.</summary>
    public string PlaceOf(string path) =>
        IsMetadata(path) && !known.HasFile(path) && known.HasFile(path + ReplacementEnding)
            ? path + ReplacementEnding
            : path;

    /// <summary>The reverse of <see cref="PlaceOf"/>.</summary>
    public string NameOf(string place) =>
        place.EndsWith(ReplacementEnding, StringComparison.Ordinal)
        && place[..^ReplacementEnding.Length] is var path
        && PlaceOf(path) == place
            ? path
            : place;

    /// <summary>The paths at which an interrupted write of a file may have left something that is of no use.</summary>
    public IEnumerable<string> LeftoversOf(string path) =>
    [
        MirrorNames.Unfinished(path),
        MirrorNames.Unfinished(MirrorNames.Unfinished(path)),
        .. IsMetadata(path) && known.HasFile(path) ? [path + ReplacementEnding] : Array.Empty<string>(),
    ];

    public async Task WriteAsync(string path, long size, Pump write, CancellationToken cancel)
    {
        if (path.Any(IsReservedByRclone))
        {
            throw new NameRefusedException($"cannot write {path} to {rclone.Place}: rclone would change that name");
        }

        if (await IsBucketAsync(cancel))
        {
            await UploadAsync(path, path, size, write, cancel);
            return;
        }

        if (_features is { CanRename: false })
        {
            throw new BackupException(
                $"{rclone.Place} cannot rename files, so an interrupted upload could pass for a whole file there. "
                + "Use another remote.")
            {
                IsFinal = true,
            };
        }

        if (PlaceOf(path) != path)
        {
            await MoveAsync(PlaceOf(path), path, cancel);
        }

        var replaces = known.HasFile(path);
        var unfinished = replaces && IsMetadata(path) ? path + ReplacementEnding : MirrorNames.Unfinished(path);
        await UploadAsync(unfinished, path, size, write, cancel);
        await (replaces ? MoveAsync(unfinished, path, cancel) : GiveNewNameAsync(unfinished, path, cancel));
    }

    private static bool IsMetadata(string path) => Path.GetDirectoryName(path) == Store.MetadataFolder;

    /// <summary>rclone spells control characters, slashes and dots with these, and quotes them with the last.</summary>
    private static bool IsReservedByRclone(char character) =>
        character is (>= '\u2400' and <= '\u2421') or '\uFF0E' or '\uFF0F' or '\u201B';

    /// <param name="place">Where the content goes: to the file's path, or to a temporary one.</param>
    private async Task UploadAsync(string place, string path, long size, Pump write, CancellationToken cancel)
    {
        try
        {
            await UploadExactlyAsync(place, path, size, write, mayFindRemains: known.HasFile(place), cancel);
        }
        catch (WrongSizeException)
        {
            await UploadChangingAsync(place, path, write, cancel);
        }
    }

    private async Task UploadExactlyAsync(
        string place, string path, long size, Pump write, bool mayFindRemains, CancellationToken cancel)
    {
        for (var attempt = 1; ; attempt++)
        {
            try
            {
                // A server may still be writing the remains of an earlier try, so their file is not used again.
                var looksForRemains = place != path && (mayFindRemains || attempt > 1);
                if (looksForRemains && await rclone.FindsFileAsync(place, path, cancel))
                {
                    await DeleteAsync(place, cancel);
                }

                await rclone.UploadAsync(place, path, size, write, cancel);
                known.Add(place);
                return;
            }
            catch (RcloneException error) when (!error.IsFinal && attempt < Attempts && size <= LargestRepeated)
            {
                step.Log.Debug("trying again: {Problem:l}", error.Message);
                await Task.Delay(TimeSpan.FromSeconds(attempt), cancel);
            }
        }
    }

    /// <summary>Sends a copy of a file that is being written to, because rclone needs the size first.</summary>
    private async Task UploadChangingAsync(string place, string path, Pump write, CancellationToken cancel)
    {
        var copy = step.Workspace.NewFile("upload", "");
        try
        {
            await using (var output = File.OpenWrite(copy))
            {
                await write(output, cancel);
            }

            var size = new FileInfo(copy).Length;
            await UploadExactlyAsync(place, path, size, ReadCopyAsync, mayFindRemains: true, cancel);
        }
        finally
        {
            File.Delete(copy);
        }

        async Task ReadCopyAsync(Stream output, CancellationToken token)
        {
            await using var content = File.OpenRead(copy);
            await content.CopyToAsync(output, token);
        }
    }

    /// <exception cref="NameRefusedException">The remote cannot hold a file under exactly this path.</exception>
    private async Task GiveNewNameAsync(string unfinished, string path, CancellationToken cancel)
    {
        try
        {
            if (await TryNameAsync(unfinished, path, cancel))
            {
                return;
            }
        }
        catch (RcloneException)
        {
            // Each remote refuses names in its own words. If it takes another name, the link is not at fault.
            var other = MirrorNames.Unfinished(unfinished);
            await MoveAsync(unfinished, other, cancel);
            unfinished = other;
            try
            {
                if (await TryNameAsync(unfinished, path, cancel))
                {
                    return;
                }
            }
            catch (RcloneException error)
            {
                await DeleteAsync(unfinished, cancel);
                throw new NameRefusedException(error.Message, error);
            }
        }

        await DeleteAsync(unfinished, cancel);
        throw new NameRefusedException($"cannot write {path} to {rclone.Place}: it counts as another name there");
    }

    /// <summary>
    /// Renames a file, unless the remote takes a part of the new path for another name, as OneDrive does with one that
    /// differs in case. The remote is asked, because only it knows its rules.
    /// </summary>
    private async Task<bool> TryNameAsync(string unfinished, string path, CancellationToken cancel)
    {
        if (known.HasFolder(path))
        {
            return false;
        }

        foreach (var part in Paths.Above(path).Reverse().Where(folder => !known.HasFolder(folder)).Append(path))
        {
            var isFound = part == path
                ? await rclone.FindsFileAsync(path, path, cancel)
                : await FindsFolderAsync(part, cancel);
            if (!isFound)
            {
                break;
            }

            var siblings = await rclone.ListAsync(Path.GetDirectoryName(part)!, cancel) ?? [];
            if (!siblings.Exists(sibling => sibling.Entry.Path == Path.GetFileName(part)))
            {
                return false;
            }
        }

        await MoveAsync(unfinished, path, cancel);
        return true;
    }

    /// <summary>A remote that keeps no empty folders lists any path as an empty one.</summary>
    private async Task<bool> FindsFolderAsync(string path, CancellationToken cancel) =>
        await rclone.ListAsync(path, cancel) is { } entries && (entries.Count > 0 || _features!.KeepsEmptyFolders);

    private async Task MoveAsync(string from, string to, CancellationToken cancel)
    {
        await rclone.MoveAsync(from, to, cancel);
        known.Add(to);
        known.Remove(from);
    }

    private async Task DeleteAsync(string path, CancellationToken cancel)
    {
        await rclone.DeleteAsync(path, cancel);
        known.Remove(path);
    }
}
