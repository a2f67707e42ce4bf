using System.Text.Json.Serialization;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.Model.Sources;

/// <summary>
/// What a backup of a project says about itself. It is all that a restore needs where files and volumes are gone.
/// </summary>
/// <param name="Paths">
/// The paths within the folder that the backup contains. An empty path stands for the whole folder.
/// </param>
/// <param name="Except">The paths within <paramref name="Paths"/> that the backup leaves out.</param>
internal sealed record ProjectManifest(
    int Format,
    string Project,
    string Folder,
    IReadOnlyList<string> ComposeFiles,
    IReadOnlyList<ServiceImage> Services,
    IReadOnlyList<string> Paths,
    IReadOnlyList<string> Except,
    IReadOnlyList<VolumeDefinition> Volumes,
    IReadOnlyList<NotIncluded> NotIncluded)
{
    public const string SourceName = "manifest";
    public const string FilesName = "files";

    private const string VolumePrefix = "volume-";
    private const string FileName = "project.json";

    public static string NameOfVolume(string volume) => VolumePrefix + volume;

    /// <summary>Whether a source name is reserved for the sources of a Compose project.</summary>
    public static bool IsReserved(string name) =>
        name is SourceName or FilesName || name.StartsWith(VolumePrefix, StringComparison.Ordinal);

    public static ProjectManifest ReadFrom(string folder) =>
        StateFile.Read(Path.Join(folder, FileName), ProjectManifestJson.Default.ProjectManifest)
        ?? throw new BackupException("the backup holds no manifest of the project. Use --restore-to.");

    public static IReadOnlyList<Source> SourcesOf(
        string folder, IReadOnlyList<string> paths, IReadOnlyList<string> except,
        IEnumerable<VolumeDefinition> volumes) =>
    [
        .. paths.Count == 0 ? [] : new[] { new Source(FilesName, folder) { Only = paths, Except = except } },
        .. volumes.Select(volume => new Source(NameOfVolume(volume.Name), volume.Name) { Definition = volume }),
    ];

    public void WriteTo(string folder) =>
        StateFile.Write(Path.Join(folder, FileName), this, ProjectManifestJson.Default.ProjectManifest, durable: false);
}

/// <param name="Image">The image's name in the Compose file or the container.</param>
/// <param name="ImageId">
/// The id of the image that the service's container has, or else of the engine's image of that name. Null if there is
/// neither.
/// </param>
internal sealed record ServiceImage(string Name, string? Image, string? ImageId, IReadOnlyList<string> Digests);

internal sealed record NotIncluded(string What, string Reason);

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    WriteIndented = true,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(ProjectManifest))]
internal sealed partial class ProjectManifestJson : JsonSerializerContext;
