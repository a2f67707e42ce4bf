using System.Text.Json.Serialization;
using VBackup.Core.Contracts;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Modules.Archives;

/// <summary>
/// What is known about an archive without opening it. A manifest is not encrypted, so it holds no file names.
/// </summary>
/// <param name="Time">When the backup began, in UTC.</param>
/// <param name="Size">The size of the archive file.</param>
/// <param name="TarSize">The size of the tar stream inside the archive.</param>
/// <param name="Sources">The sources' names; one empty name for a single unnamed source.</param>
internal sealed record Manifest(
    int Format,
    string Job,
    DateTimeOffset Time,
    string Sha256,
    long Size,
    long TarSize,
    long Entries,
    IReadOnlyList<string> Sources)
{
    public const string Extension = ".json";

    // tar adds up to this much to each entry, for its headers and padding, and pads the whole stream.
    private const long OverheadOfEntry = 2560;
    private const long OverheadOfStream = 1024 * 1024;

    /// <summary>A lower bound for the size of the files in the archive.</summary>
    [JsonIgnore]
    public long LeastBytes => Math.Max(0, TarSize - (Entries * OverheadOfEntry) - OverheadOfStream);

    public static string PathOf(Store store, ArchiveName archive) => PathOf(store.Directory, archive.ToString());

    public static string PathOf(string directory, string archive) =>
        Path.Join(directory, Store.MetadataFolder, archive + Extension);

    /// <summary>
    /// Returns the manifest, or why the manifest cannot be used. Both are null if there is no manifest.
    /// </summary>
    public static (Manifest? Manifest, Exception? Error) Read(string path)
    {
        try
        {
            return (StateFile.Read(path, ManifestJson.Default.Manifest), null);
        }
        catch (Exception error) when (error is InvalidDataException or NewerFormatException)
        {
            return (null, error);
        }
    }

    public static async Task<string> HashAsync(string file, CancellationToken cancel)
    {
        await using var content = new FileStream(
            file, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 1024 * 1024);
        using var following = Liveness.Follow(() => content.Position);
        return await Fingerprint.OfContentAsync(content, cancel);
    }

    public async Task<bool> MatchesAsync(string file, CancellationToken cancel)
    {
        try
        {
            return Sha256 == await HashAsync(file, cancel);
        }
        catch (IOException error) when (error.HResult == Libc.InputOutputError)
        {
            return false;
        }
    }
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    WriteIndented = true,
    Converters = [typeof(PlausibleTime)],
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(Manifest))]
internal sealed partial class ManifestJson : JsonSerializerContext;
