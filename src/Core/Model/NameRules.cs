using System.Text;
using VBackup.Core.Configuration;

namespace VBackup.Core.Model;

/// <summary>The rules for names that become part of file names and MQTT topics.</summary>
internal static class NameRules
{
    // A job and a frame of this length, with the rest of an archive's name, still fit a file name of 255 bytes.
    public const int LongestInBytes = 100;

    public static IEnumerable<OptionProblem> Validate(string key, string what, string name) =>
        Problem(what, name) is { } problem ? [new(key, problem)] : [];

    /// <summary>Says why a name cannot be used. Null if the name is valid.</summary>
    public static string? Problem(string what, string name)
    {
        var isValid = name.Length > 0
            && name[0] != '.'
            && !name.Any(c => c is '/' or '+' or '#' || char.IsControl(c))
            && Encoding.UTF8.GetByteCount(name) <= LongestInBytes;
        if (isValid)
        {
            return null;
        }

        return $"the {what} \"{name}\" cannot be part of a file name and an MQTT topic. "
            + $"Choose one of at most {LongestInBytes} bytes, without / + # or a leading dot.";
    }
}
