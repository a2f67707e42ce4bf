using System.Text.Json.Serialization;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Modules.VolumeOperations.Running;

/// <summary>
/// Records what copies have put into a volume. While the volume holds nothing else, the next copy may replace its
/// content without <c>--replace</c>.
/// </summary>
/// <param name="Source">The key of the volume that was copied.</param>
/// <param name="Listings">
/// Fingerprints of the target's entries: as the last copy left them, and as it found them.
/// </param>
internal sealed record CopyRecord(int Format, string Source, IReadOnlyList<string> Listings)
{
    public static string Folder => Path.Join(Paths.UserStateFolder, "copies");

    /// <summary>
    /// Null if this pair has no record. A lost record only means that the next copy needs <c>--replace</c>.
    /// </summary>
    public static CopyRecord? Read(string source, string target)
    {
        try
        {
            var record = StateFile.Read(FileOf(target), CopyRecordJson.Default.CopyRecord);
            return record?.Source == source ? record : null;
        }
        catch (InvalidDataException)
        {
            return null;
        }
    }

    public static void Begin(string source, string target) =>
        Write(source, target, Read(source, target)?.Listings ?? []);

    public static void Write(string source, string target, IEnumerable<string> listings) =>
        StateFile.Write(
            FileOf(target),
            new CopyRecord(StateFile.Format, source, [.. listings]),
            CopyRecordJson.Default.CopyRecord);

    private static string FileOf(string target) => Path.Join(Folder, $"{target}.json");
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    WriteIndented = true,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(CopyRecord))]
internal sealed partial class CopyRecordJson : JsonSerializerContext;
