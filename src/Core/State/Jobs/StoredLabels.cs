using System.Text.Json.Serialization;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.Secrets;

namespace VBackup.Core.State.Jobs;

/// <summary>The labels under which a job was last backed up. They let the job outlive its container.</summary>
internal static class StoredLabels
{
    public static string PathIn(string stateDirectory) => Path.Join(stateDirectory, "labels.json");

    /// <exception cref="InvalidDataException">The file is damaged.</exception>
    public static JobLabels? Read(string stateDirectory) =>
        StateFile.Read(PathIn(stateDirectory), LabelsJson.Default.JobLabels);

    /// <summary>
    /// Stores the labels without the passwords in their commands. No command can run once the container is gone.
    /// </summary>
    public static void Write(string stateDirectory, JobLabels labels)
    {
        var values = labels.Values.ToDictionary(
            label => label.Key,
            label => ConnectionString.HidePasswords(ConnectionString.HidePasswordsInText(label.Value)));
        StateFile.Write(PathIn(stateDirectory), labels with { Values = values }, LabelsJson.Default.JobLabels);
    }
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    WriteIndented = true,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(JobLabels))]
internal sealed partial class LabelsJson : JsonSerializerContext;
