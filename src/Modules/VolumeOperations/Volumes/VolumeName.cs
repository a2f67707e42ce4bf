using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Modules.VolumeOperations.Volumes;

/// <summary>A volume, or a folder in one.</summary>
/// <param name="Within">The folder within the volume. Empty for the whole volume.</param>
internal sealed partial record VolumeName(string Volume, string Within = "")
{
    private const int ShortLength = 12;

    /// <summary>The name for a line of output, in which the long name of an anonymous volume is shortened.</summary>
    public string Short =>
        Path.Join(Core.Contracts.Containers.Volume.IsAnonymous(Volume) ? Volume[..ShortLength] : Volume, Within);

    /// <param name="given">As <c>VOLUME</c> or <c>CONTAINER:/path</c>.</param>
    public static async Task<VolumeName> ResolveAsync(IContainerEngine engine, string given, CancellationToken cancel)
    {
        if (given.Split(':', 2) is not [{ Length: > 0 } name, ['/', ..] path])
        {
            if (!Valid().IsMatch(given))
            {
                throw new UsageException(
                    $"\"{given}\" is neither a volume's name nor CONTAINER:/path. "
                    + "`vbackup volume list` shows the volumes.");
            }

            return new VolumeName(await ExpandShortNameAsync(engine, given, cancel));
        }

        if (await engine.SelectAsync(name, cancel) is not [var container])
        {
            throw new BackupException($"\"{name}\" does not name one container. `docker ps -a` lists them.");
        }

        path = Path.TrimEndingDirectorySeparator(Path.GetFullPath(path));
        var volumes = container.Mounts.Where(mount => !mount.IsBind).Select(mount => mount.Target).ToList();
        return container.MountHolding(path) switch
        {
            null => throw new BackupException($"{container.Name} has no volume at {path}. "
                + (volumes.Count > 0 ? $"Its volumes are at {Words.List(volumes)}." : "It has none at all.")),
            { IsBind: true } bind => throw new BackupException(
                $"{container.Name} has no volume at {path}, but the folder {bind.Source} of its host. "
                + "Use tar or rsync on that."),
            var mount => new VolumeName(
                mount.Source, Path.Join(mount.Subpath, Paths.Below(mount.Target, path)).Trim('/')),
        };
    }

    public override string ToString() =>
        Within.Length == 0 ? $"the volume {Short}" : $"{Within} of {this with { Within = "" }}";

    /// <summary>An anonymous volume may be given by the shortened name that the output shows.</summary>
    private static async Task<string> ExpandShortNameAsync(
        IContainerEngine engine, string name, CancellationToken cancel)
    {
        if (name.Length != ShortLength || !name.All(char.IsAsciiHexDigitLower))
        {
            return name;
        }

        var volumes = await engine.ListVolumesAsync(cancel);
        var matches = volumes.Where(volume => new VolumeName(volume.Name).Short == name).ToList();
        return matches is [var only] ? only.Name : name;
    }

    [GeneratedRegex(@"^[a-zA-Z0-9][a-zA-Z0-9_.-]*\z")]
    private static partial Regex Valid();
}
