using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Platform.JsonFiles;

/// <summary>
/// Reads and writes the JSON files that vbackup keeps for itself, and refuses those of a newer format.
/// </summary>
internal static class StateFile
{
    public const int Format = 1;

    private const string AsideEnding = ".damaged";

    /// <summary>Reads a file, or returns null if the file does not exist.</summary>
    /// <exception cref="InvalidDataException">The file is damaged.</exception>
    /// <exception cref="NewerFormatException">A later release wrote the file.</exception>
    public static T? Read<T>(string path, JsonTypeInfo<T> shape)
        where T : class => (T?)Read(path, (JsonTypeInfo)shape);

    /// <inheritdoc cref="Read{T}"/>
    public static object? Read(string path, JsonTypeInfo shape) => FileStatus.Of(RawPath.From(path)) switch
    {
        null => null,
        { IsFile: false, IsLink: false } => throw Damaged(path),
        _ => Deserialize(Encoding.UTF8.GetBytes(ReadText(path)), path, shape),
    };

    public static void Write(string path, object content, JsonTypeInfo shape, bool durable = true)
    {
        Liveness.RequireOpenState();
        Disk.WriteAtomically(path, [.. JsonSerializer.SerializeToUtf8Bytes(content, shape), (byte)'\n'], durable);
    }

    public static void SetAside(string path)
    {
        FileTree.Delete(path + AsideEnding);
        FileTree.Move(RawPath.From(path), RawPath.From(path + AsideEnding));
    }

    /// <summary>
    /// Keeps a copy of a damaged file. The file itself stays until it is replaced, so that a kill cannot hide that it
    /// existed.
    /// </summary>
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

    internal static T Parse<T>(string json, string path, JsonTypeInfo<T> shape) =>
        Parse(Encoding.UTF8.GetBytes(json), path, shape);

    internal static T Parse<T>(ReadOnlySpan<byte> json, string path, JsonTypeInfo<T> shape) =>
        (T)Deserialize(json, path, shape);

    private static object Deserialize(ReadOnlySpan<byte> json, string path, JsonTypeInfo shape)
    {
        try
        {
            var (format, hasNullInAList) = Inspect(json);
            if (format > Format)
            {
                throw new NewerFormatException(path, format);
            }

            if (!hasNullInAList
                && JsonSerializer.Deserialize(json, shape) is { } content and not ISelfValidating { IsSound: false })
            {
                return content;
            }

            throw Damaged(path);
        }
        catch (Exception error)
            when (error is JsonException or InvalidOperationException or FormatException or ArgumentException)
        {
            throw Damaged(path, error);
        }
    }

    private static InvalidDataException Damaged(string path, Exception? cause = null) =>
        new($"{path} is damaged.", cause);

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

    /// <summary>
    /// Finds what the serializer cannot: a newer format, which need not fit today's shape, and a null in a list.
    /// </summary>
    private static (int Format, bool HasNullInAList) Inspect(ReadOnlySpan<byte> json)
    {
        var format = Format;
        var hasNullInAList = false;
        var reader = new Utf8JsonReader(json);
        for (var previous = JsonTokenType.None; reader.Read(); previous = reader.TokenType)
        {
            hasNullInAList |= reader.TokenType == JsonTokenType.Null && previous != JsonTokenType.PropertyName;
            if (reader is { TokenType: JsonTokenType.PropertyName, CurrentDepth: 1 } && reader.ValueTextEquals("format")
                && reader.Read())
            {
                format = reader.GetInt32();
            }
        }

        return (format, hasNullInAList);
    }
}

/// <summary>The content of a file that can be damaged although it has the right shape.</summary>
internal interface ISelfValidating
{
    bool IsSound { get; }
}

internal sealed class NewerFormatException(string path, int format)
    : BackupException($"{path} has format {format}, and this release reads up to {StateFile.Format}. Upgrade vbackup.");
