using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using VBackup.Core.Files;

namespace VBackup.Core.State;

/// <summary>Reads and writes the JSON files that vbackup keeps for itself, and refuses those of a newer format.</summary>
internal static class StateFile
{
    public const int Format = 1;

    private const string AsideEnding = ".damaged";

    /// <summary>Null if the file does not exist.</summary>
    /// <exception cref="InvalidDataException">The file is damaged.</exception>
    /// <exception cref="NewerFormatException">A later release wrote it.</exception>
    public static T? Read<T>(string path, JsonTypeInfo<T> shape)
        where T : class => FileStatus.Of(RawPath.From(path)) switch
        {
            null => null,
            { IsFile: false, IsLink: false } => throw Damaged(path),
            _ => Parse(ReadText(path), path, shape),
        };

    public static void Write<T>(string path, T content, JsonTypeInfo<T> shape, bool durable = true) =>
        Disk.WriteAtomically(path, [.. JsonSerializer.SerializeToUtf8Bytes(content, shape), (byte)'\n'], durable);

    public static void SetAside(string path)
    {
        FileTree.Delete(path + AsideEnding);
        FileTree.Move(RawPath.From(path), RawPath.From(path + AsideEnding));
    }

    /// <summary>For a damaged file that has to stay until its successor is there, lest a kill hide that there was one.</summary>
    public static void CopyAside(string path)
    {
        if (!File.Exists(path))
        {
            SetAside(path);
            return;
        }

        FileTree.Delete(path + AsideEnding);
        Disk.LinkOrCopy(path, path + AsideEnding);
    }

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

            return !HasNullInAList(document.RootElement) && document.Deserialize(shape) is { } content and not IChecked { IsSound: false }
                ? content
                : throw Damaged(path);
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or FormatException or ArgumentException)
        {
            throw Damaged(path, error);
        }
    }

    private static InvalidDataException Damaged(string path, Exception? cause = null) => new($"{path} is damaged.", cause);

    private static string ReadText(string path)
    {
        try
        {
            return File.ReadAllText(path);
        }
        catch (IOException error) when (error.HResult == Libc.InputOutputError)
        {
            throw Damaged(path, error);
        }
    }

    /// <summary>The serializer refuses null everywhere but there.</summary>
    private static bool HasNullInAList(JsonElement element) => element.ValueKind switch
    {
        JsonValueKind.Array => element.EnumerateArray().Any(item => item.ValueKind == JsonValueKind.Null || HasNullInAList(item)),
        JsonValueKind.Object => element.EnumerateObject().Any(member => HasNullInAList(member.Value)),
        _ => false,
    };
}

/// <summary>The content of a file that can be damaged although it has the right shape.</summary>
internal interface IChecked
{
    bool IsSound { get; }
}

internal sealed class NewerFormatException(string path, int format)
    : BackupException($"{path} has format {format}, and this release reads up to {StateFile.Format}. Upgrade vbackup.");
