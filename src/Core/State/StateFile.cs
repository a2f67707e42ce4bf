using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using VBackup.Core.Files;

namespace VBackup.Core.State;

/// <summary>Reads and writes the JSON files that vbackup keeps for itself, and refuses those of a newer format.</summary>
internal static class StateFile
{
    public const int Format = 1;

    /// <summary>Null if the file does not exist.</summary>
    /// <exception cref="InvalidDataException">The file is damaged.</exception>
    /// <exception cref="NewerFormatException">A later release wrote it.</exception>
    public static T? Read<T>(string path, JsonTypeInfo<T> shape)
        where T : class =>
        FileStatus.Of(RawPath.From(path)) is null ? null : Parse(File.ReadAllText(path), path, shape);

    public static void Write<T>(string path, T content, JsonTypeInfo<T> shape) =>
        Disk.WriteAtomically(path, [.. JsonSerializer.SerializeToUtf8Bytes(content, shape), (byte)'\n']);

    internal static T Parse<T>(string json, string path, JsonTypeInfo<T> shape)
    {
        try
        {
            // The version is read alone, because a newer file need not fit today's shape.
            using var document = JsonDocument.Parse(json);
            if (document.RootElement.TryGetProperty("format", out var format) && format.GetInt32() > Format)
            {
                throw new NewerFormatException(path, format.GetInt32());
            }

            return document.Deserialize(shape)!;
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or FormatException)
        {
            throw new InvalidDataException($"{path} is damaged.", error);
        }
    }
}

internal sealed class NewerFormatException(string path, int format)
    : BackupException($"{path} has format {format}, and this release reads up to {StateFile.Format}. Upgrade vbackup.");
