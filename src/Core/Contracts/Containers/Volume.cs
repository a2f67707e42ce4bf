using System.Text.Json.Serialization;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Contracts.Containers;

/// <param name="ReadableAt">
/// The directory in which this process finds the volume's data. Null if only a container can read the data.
/// </param>
/// <param name="BoundFolder">The folder of this host that the volume binds, if any.</param>
internal sealed record Volume(VolumeDefinition Definition, string? ReadableAt, string? BoundFolder)
{
    private const int AnonymousLength = 64;

    public string Name => Definition.Name;

    /// <summary>Each path by which the volume's data can be reached: in a helper container, and on this host.</summary>
    public IEnumerable<string> Places =>
        [VolumePath.Of(Name), .. new[] { ReadableAt, BoundFolder }.OfType<string>().Select(Paths.Real)];

    /// <summary>
    /// Whether Docker has made up this name. A container that is created anew then gets another volume.
    /// </summary>
    public static bool IsAnonymous(string name) =>
        name.Length == AnonymousLength && name.All(char.IsAsciiHexDigitLower);
}

/// <summary>What it takes to create a volume again.</summary>
internal sealed record VolumeDefinition(
    string Name, string Driver, IReadOnlyDictionary<string, string> Options, IReadOnlyDictionary<string, string> Labels)
{
    /// <summary>The Compose project that created the volume.</summary>
    [JsonIgnore]
    public string? Project => Labels.GetValueOrDefault("com.docker.compose.project");

    /// <summary>The folder that the volume binds, which has to exist on the engine's machine.</summary>
    [JsonIgnore]
    public string? BoundPath =>
        Options.GetValueOrDefault("o", "").Split(',').Any(option => option is "bind" or "rbind")
            ? Options.GetValueOrDefault("device")
            : null;

    /// <summary>
    /// Where the volume's data lies: a share, a device, a folder or another driver. Null if the engine keeps the data
    /// itself.
    /// </summary>
    [JsonIgnore]
    public string? Backing => Driver != "local" ? $"the driver {Driver}" : Options.GetValueOrDefault("device");

    public static VolumeDefinition Plain(string name) =>
        new(name, "local", new Dictionary<string, string>(), new Dictionary<string, string>());
}
