using System.Text.Json.Serialization;
using VBackup.Core.Containers;
using VBackup.Core.Restoring;

namespace VBackup.Core.State;

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    WriteIndented = true,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(Savedata))]
[JsonSerializable(typeof(ExtraState))]
[JsonSerializable(typeof(ContainerJournal))]
[JsonSerializable(typeof(SwapJournal))]
internal sealed partial class StateJson : JsonSerializerContext;
