using System.Text.Json.Serialization.Metadata;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Platform.JsonFiles;

/// <summary>A state file with a spare copy beside it, for journals whose loss would leave a service down.</summary>
internal static class RedundantFile
{
    private const string SpareEnding = ".spare";

    public static void Write<T>(string path, T content, JsonTypeInfo<T> shape)
    {
        // The spare is not flushed, as that would lengthen the downtime.
        // The spare is read only if the main file is damaged.
        StateFile.Write(path + SpareEnding, content, shape, durable: false);
        StateFile.Write(path, content, shape);
    }

    public static void Delete(string path)
    {
        File.Delete(path);
        File.Delete(path + SpareEnding);
    }

    /// <summary>Puts the spare copy in the place of a file that has been set aside as damaged.</summary>
    /// <returns>False if the spare copy is missing or damaged too.</returns>
    public static bool TryRepair<T>(string path, JsonTypeInfo<T> shape)
        where T : class
    {
        try
        {
            if (StateFile.Read(path + SpareEnding, shape) is null)
            {
                return false;
            }
        }
        catch (InvalidDataException)
        {
            FileTree.Delete(path + SpareEnding);
            return false;
        }

        File.Move(path + SpareEnding, path);
        return true;
    }
}
