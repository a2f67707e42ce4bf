using System.Text.Json.Serialization.Metadata;
using Serilog;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Service.Persistence;

/// <summary>
/// Reads and writes the files that the service keeps across a restart.
/// A file that is damaged or cannot be written causes a warning, and does not stop the service.
/// </summary>
internal static class ServiceState
{
    public static T? Read<T>(string path, JsonTypeInfo<T> shape, ILogger log)
        where T : class
    {
        try
        {
            return StateFile.Read(path, shape);
        }
        catch (InvalidDataException error)
        {
            log.Warning("{Problem:l} It counts as absent, and is set aside.", error.Message);
            TryWriting(path, () => StateFile.SetAside(path), log);
            return null;
        }
    }

    /// <returns>Whether the file was written.</returns>
    public static bool Write<T>(string path, T content, JsonTypeInfo<T> shape, ILogger log)
        where T : class =>
        TryWriting(path, () => StateFile.Write(path, content, shape), log);

    /// <summary>
    /// An MQTT client id that stays the same across restarts, and differs for each installation and purpose.
    /// </summary>
    public static string ClientId(Settings settings, string purpose) =>
        Fingerprint.Of(Environment.MachineName, settings.SaveDirectory, purpose);

    private static bool TryWriting(string path, Action write, ILogger log)
    {
        try
        {
            write();
            return true;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            log.Warning("cannot write {Path:l}: {Problem:l}", path, error.Message);
            return false;
        }
    }
}
