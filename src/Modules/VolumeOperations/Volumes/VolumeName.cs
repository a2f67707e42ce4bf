using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Modules.VolumeOperations.Volumes;

/// <summary>A volume, or a folder in one.</summary>
/// <param name="Within">Empty for all of it.</param>
internal sealed partial record VolumeName(string Volume, string Within = "")
{
    private const int ShortLength = 12;

    /// <summary>Short enough for a line of output.</summary>
    public string Short => Path.Join(Core.Contracts.Containers.Volume.IsAnonymous(Volume) ? Volume[..ShortLength] : Volume, Within);

    /// <param name="given">As <c>VOLUME</c> or <c>CONTAINER:/path</c>.</param>
    public static async Task<VolumeName> ResolveAsync(IContainerEngine engine, string given, CancellationToken cancel)
    {
        if (given.Split(':', 2) is not [{ Length: > 0 } name, ['/', ..] path])
        {
            return Valid().IsMatch(given) ? new VolumeName(await InFullAsync(engine, given, cancel)) : throw new UsageException(
                $"\"{given}\" is neither a volume's name nor CONTAINER:/path. `vbackup volume list` shows the volumes.");
        }

        var container = await engine.SelectAsync(name, cancel) is [var only]
            ? only
            : throw new BackupException($"\"{name}\" does not name one container. `docker ps -a` lists them.");
        path = Path.TrimEndingDirectorySeparator(Path.GetFullPath(path));
        var volumes = container.Mounts.Where(mount => !mount.IsBind).Select(mount => mount.Target).ToList();
        return container.MountHolding(path) switch
        {
            null => throw new BackupException($"{container.Name} has no volume at {path}. "
                + (volumes.Count > 0 ? $"Its volumes are at {Words.List(volumes)}." : "It has none at all.")),
            { IsBind: true } bind => throw new BackupException(
                $"{container.Name} has no volume at {path}, but the folder {bind.Source} of its host. Use tar or rsync on that."),
            var mount => new VolumeName(mount.Source, Path.Join(mount.Subpath, Paths.Below(mount.Target, path)).Trim('/')),
        };
    }

    public override string ToString() => Within.Length == 0 ? $"the volume {Short}" : $"{Within} of {this with { Within = "" }}";

    /// <summary>An anonymous volume may be named as the output shows it.</summary>
    private static async Task<string> InFullAsync(IContainerEngine engine, string name, CancellationToken cancel) =>
        name.Length == ShortLength && name.All(char.IsAsciiHexDigitLower)
        && (await engine.ListVolumesAsync(cancel)).Where(volume => new VolumeName(volume.Name).Short == name).ToList() is [var only]
            ? only.Name
            : name;

    [GeneratedRegex(@"^[a-zA-Z0-9][a-zA-Z0-9_.-]*\z")]
    private static partial Regex Valid();
}
