using System.Collections;

namespace VBackup.Tests;

/// <summary>The working folder and the environment variables of a process, which a command reads and its tools inherit.</summary>
internal sealed record ProcessState(string Folder, IReadOnlyDictionary<string, string> Variables)
{
    public static ProcessState Current => new(
        Environment.CurrentDirectory,
        Environment.GetEnvironmentVariables().Cast<DictionaryEntry>().ToDictionary(pair => (string)pair.Key, pair => (string)pair.Value));

    /// <summary>Returns a state with another folder, and with these variables added or replaced.</summary>
    public ProcessState With(string folder, IReadOnlyDictionary<string, string> changes) =>
        new(folder, Variables.Where(pair => !changes.ContainsKey(pair.Key)).Concat(changes).ToDictionary());

    /// <summary>Makes this the state of the running process, for all of its threads.</summary>
    public void Apply()
    {
        foreach (var name in Environment.GetEnvironmentVariables().Keys.Cast<string>().Union(Variables.Keys))
        {
            Environment.SetEnvironmentVariable(name, Variables.GetValueOrDefault(name));
        }

        Environment.CurrentDirectory = Folder;
        TimeZoneInfo.ClearCachedData();
    }
}
